import { execFileSync } from 'node:child_process';
import { chromium, type Browser } from 'playwright-core';

/** The browser that POLYMAP_CHROMIUM names, or the one on PATH. It is to look up no name, for the pages or for itself. */
export function openChromium(): Promise<Browser> {
  const executablePath =
    process.env.POLYMAP_CHROMIUM ?? execFileSync('sh', ['-c', 'command -v chromium'], { encoding: 'utf8' }).trim();
  return chromium.launch({ executablePath, args: ['--host-resolver-rules=MAP * ~NOTFOUND', '--disable-quic'] });
}
