import { formatSeconds } from './report.mjs';

export interface BarGroup {
  title: string;
  /** The first is ours. */
  bars: { label: string; seconds: number }[];
}

const WIDTH = 760;
const BARS_AT = 250;
const LONGEST = 430;
const ROW = 18;

/** An SVG of horizontal bars. Each group has a scale of its own. */
export function drawBars(title: string, groups: BarGroup[]): string {
  const text = (x: number, y: number, words: string, style = '') =>
    `<text x="${x}" y="${y + 13}"${style}>${words}</text>`;
  const bold = ' font-weight="bold"';
  const parts = [text(12, 10, `${title}: shorter is better`, bold)];
  let y = 42;
  for (const group of groups) {
    const slowest = Math.max(...group.bars.map((it) => it.seconds));
    parts.push(text(12, y, group.title, bold));
    for (const [index, { label, seconds }] of group.bars.entries()) {
      const width = Math.max(1, Math.round((seconds / slowest) * LONGEST));
      const fill = index === 0 ? '#d9480f' : '#adb5bd';
      parts.push(
        text(BARS_AT - 8, y, label, ' text-anchor="end"'),
        `<rect x="${BARS_AT}" y="${y + 2}" width="${width}" height="${ROW - 4}" fill="${fill}"/>`,
        text(BARS_AT + width + 6, y, formatSeconds(seconds)),
      );
      y += ROW;
    }
    y += 12;
  }
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${y}" font-family="sans-serif" font-size="13">
<title>${title}</title>
<rect width="100%" height="100%" fill="#fff"/>
${parts.join('\n')}
</svg>
`;
}
