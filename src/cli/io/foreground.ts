import { statFields } from '../../system/threads';

/** Whether we are in the terminal's foreground process group. */
export function isInForeground(): boolean {
  const [, , group, , , foregroundGroup] = statFields('self') ?? [];
  return group !== undefined && group === foregroundGroup;
}
