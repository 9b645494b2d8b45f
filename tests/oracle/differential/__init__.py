"""Generated programs, run by the oracle and by the executables. The long run:

python -m tests.oracle.differential --count 100000 build/lone build/lone-stress
"""
