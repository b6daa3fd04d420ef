"""The memory of node and page over eight hours of 8 channels, at 60 times speed: python -m benchmarks.endurance"""

import threading
import time

from benchmarks.measure import MB, scratch, usage
from benchmarks.traffic import Target, traffic
from harness.browser import browser_page

HOURS, SPEED = 8, 60


def main() -> None:
    with scratch() as folder, (target := Target(folder, 8, SPEED)).node() as pid, browser_page() as page:
        page.goto(f"http://{target.address}/")
        tools, first = page.context.new_cdp_session(page), None
        target.start_clock()
        sender = threading.Thread(target=target.send, args=(traffic(8, 3600 * HOURS),))
        sender.start()
        for hour in range(1, HOURS + 1):
            page.wait_for_timeout(max(1000 * (target.started + hour * 3600 / SPEED - time.time()), 0))
            tools.send("HeapProfiler.collectGarbage")
            node_mb, page_mb = usage(pid)[1], tools.send("Runtime.getHeapUsage")["usedSize"] / MB
            first = first or (node_mb, page_mb)
            print(
                f"Hour {hour}, {page.locator('#runs tbody tr').count()} runs: node {node_mb:.0f} MB "
                f"({node_mb / first[0]:.2f} ×), page's heap {page_mb:.1f} MB ({page_mb / first[1]:.2f} ×), "
                f"{tools.send('Memory.getDOMCounters')['nodes']} DOM nodes",
                flush=True,
            )
        sender.join()


if __name__ == "__main__":
    main()
