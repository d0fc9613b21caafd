"""Every benchmark, printed as the tables of docs/performance.md."""

import analysis
import economics
import ensemble
import fitting
import reading
import slider
import startup
from measuring import print_machine

if __name__ == "__main__":
    print_machine()
    ensemble.main()
    startup.main()
    analysis.main()
    reading.main()
    fitting.main()
    economics.main()
    slider.main()
