# make test-slurm  submits jobs to a Slurm of one node, which it starts and stops. It needs root,
#                  and Debian's slurmctld, slurmd, slurm-client, munge and iproute2.

test-slurm: all
	MORA=$(abspath $(BUILD)/mora) tests/slurm/with-slurm $(PYTHON) -m pytest -q tests/slurm

.PHONY: test-slurm
