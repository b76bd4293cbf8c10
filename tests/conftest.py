import os
import signal

from hypothesis import settings

os.environ["MPLBACKEND"] = "Agg"
for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):  # the tests' own workers fill the cores
    os.environ.setdefault(variable, "1")

# A shell starts background jobs with Ctrl-C ignored. The tests press it, here and in processes that inherit this.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")
