"""How soon the window opens and answers, and how long it ever stalls during a large run.

Run it with a display, from the project's root: python -m tests.benchmarks.responsiveness
"""

import time
from itertools import pairwise


def main():
    started = time.perf_counter()
    from PySide6.QtWidgets import QApplication

    from funbo_gui.main_window import MainWindow
    from tests.studies import plate, study

    application, window = QApplication([]), MainWindow()
    window.show()
    application.processEvents()
    print(f"Import to window: {time.perf_counter() - started:.2f} s")

    def wait(done):
        """The time until ``done``, and the longest turn of the event loop before the last."""
        turns = [time.perf_counter()]
        while not done():
            application.processEvents()
            time.sleep(0.002)
            turns.append(time.perf_counter())
        stalls = [b - a for a, b in pairwise(turns[:-1])]
        return turns[-1] - turns[0], max(stalls, default=0.0)

    wait(lambda: not window.statusBar().currentMessage() and window.geometry_step.view.up_to_date)
    window.compute()
    view = window.results_step.view
    print(f"Compute to picture: {wait(lambda: view.scene and view.up_to_date)[0]:.2f} s")
    large = [plate(pixels=[32, 16])]
    window.document.reset(study("min-q", large, self_resonant=True))
    wait(lambda: view.up_to_date)
    window.compute()
    stall = wait(lambda: window.document.result is not None)[1]
    print(f"Longest stall at 3,024 unknowns: {1e3 * stall:.0f} ms")
    ended = []
    window.worker.ended.connect(lambda *arguments: ended.append(arguments))
    wait(lambda: view.up_to_date and window.compute_button.isEnabled())
    window.document.reset(study("min-q", large, 0.4, self_resonant=True))
    ended.clear()
    window.compute()
    wait(lambda: window.progress.value() >= 35)
    window.cancel()
    print(f"Cancel to idle worker: {wait(lambda: ended)[0]:.2f} s")
    window.close()


if __name__ == "__main__":
    main()
