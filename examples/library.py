"""The core library: a bare majority's favourite is blocked, and the veto rule finds the compromise."""

import vetocore as vc

profile = vc.Profile.from_rankings(
    [["car park", "market", "park"], ["park", "market", "car park"]], ["car park", "market", "park"], weights=[51, 49]
)
majority, common_ground = vc.select(profile, "schulze").winner, vc.select(profile).winner
print(f"Schulze picks the {majority.text}. {majority.objection.sentence}")
print(f"Veto by consumption picks the {common_ground.text}, with ε = {common_ground.epsilon}.")
assert (majority.text, common_ground.text, common_ground.epsilon) == ("car park", "market", 0)
