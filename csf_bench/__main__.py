"""`python -m csf_bench`"""

from csf_bench.cli import main

if __name__ == "__main__":
    main(prog_name="csf-bench")
