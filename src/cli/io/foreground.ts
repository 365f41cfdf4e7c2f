import { statFields } from '../../system/threads';

/** Whether our process group is the one that the keys of our terminal go to. */
export function isInForeground(): boolean {
  const [, , group, , , foregroundGroup] = statFields('self') ?? [];
  return group !== undefined && group === foregroundGroup;
}
