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
        """The time until ``done``, and the longest turn of the event loop."""
        turns = [time.perf_counter()]
        while not done():
            application.processEvents()
            time.sleep(0.002)
            turns.append(time.perf_counter())
        stalls = [b - a for a, b in pairwise(turns)]
        return turns[-1] - turns[0], max(stalls, default=0.0)

    tasks, results = window.tasks, window.results_step
    view, large = results.current.view, [plate(pixels=[32, 16])]

    def pictured():
        panes = results.current, results.pattern, results.charts.chart
        drawn = all(pane.renderer.idle for pane in panes)
        return not tasks.busy and drawn and view.up_to_date and results.pattern.view.up_to_date

    def compute(asked):
        window.steps.setCurrentIndex(0)
        window.document.reset(asked)
        wait(lambda: window.geometry_step.view.up_to_date)
        window.compute()

    wait(lambda: not window.statusBar().currentMessage() and window.geometry_step.view.up_to_date)
    ready = time.perf_counter() + 1
    wait(lambda: time.perf_counter() > ready)
    window.compute()
    pressed = time.perf_counter()
    wait(lambda: view.scene and view.up_to_date)
    application.processEvents()
    print(f"Compute to the first picture: {time.perf_counter() - pressed:.2f} s")
    wait(lambda: not tasks.busy)
    print(f"Compute to the answer within 0.5 %: {time.perf_counter() - pressed:.2f} s")
    wait(pictured)
    compute(study("min-q", top={"tolerance": 5e-4, "max_unknowns": 4000}, self_resonant=True))
    stall, unknowns = wait(pictured)[1], window.document.result.unknowns
    print(f"Longest stall while refining to {unknowns:,} unknowns: {1e3 * stall:.0f} ms")
    for name, ka in (("run", 0.5), ("10-point sweep", {"start": 0.3, "stop": 0.5, "count": 10})):
        compute(study("min-q", large, ka, self_resonant=True))
        stall = wait(pictured)[1]
        print(f"Longest stall in a 3,024-unknown {name}, to its last picture: {1e3 * stall:.0f} ms")
    ended = []
    tasks.worker.ended.connect(lambda *arguments: ended.append(arguments))
    compute(study("min-q", large, 0.4, self_resonant=True))
    wait(lambda: tasks.progress.value() >= 35)
    tasks.cancel()
    print(f"Cancel to idle worker: {wait(lambda: ended)[0]:.2f} s")
    window.close()


if __name__ == "__main__":
    main()
