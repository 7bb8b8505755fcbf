"""What a user's Q-factors do while the BSC is down: python examples/bsc_outage.py"""

import heliocell

with heliocell.launch("lab4", seed=1) as lab:
    lab.run_to(200)
    before = lab.q_factors("ue0", on=["bs0"])
    lab.fail("bsc")
    lab.run_to(300)
    print("cm0 is in", lab.states()["cm0"])
    print((lab.q_factors("ue0", on=["bs0"]) - before)[:, :4])
    lab.restore("bsc")
    lab.run_to(400)
    print("Digest", lab.stop().digest)
