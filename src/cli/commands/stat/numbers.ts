import { localeNumberStyle, type NumberStyle } from '../../../native/locale';

const C_STYLE: NumberStyle = { point: '.', separator: '', groups: [] };

/** Rewrites numbers such as "1234.5" for the user's locale. Other text passes through. */
export class LocalNumbers {
  private readonly style = localeNumberStyle() ?? C_STYLE;

  constructor(private readonly groupsDigits: boolean) {}

  plain(text: string): string {
    return text.replace('.', this.style.point);
  }

  grouped(text: string): string {
    const { separator, groups } = this.style;
    if (!this.groupsDigits || groups.length === 0) return this.plain(text);
    const whole = /^\d*/.exec(text)?.[0] ?? '';
    const parts: string[] = [];
    for (let end = whole.length; end > 0;) {
      const size = groups[Math.min(parts.length, groups.length - 1)] ?? 0;
      const start = size === 0 ? 0 : Math.max(0, end - size);
      parts.unshift(whole.slice(start, end));
      end = start;
    }
    return parts.join(separator) + this.plain(text.slice(whole.length));
  }
}
