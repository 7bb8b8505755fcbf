import pytest

from heliocell import InputError, Parameter, Policy, load_scenario, simulate
from heliocell.control.policies.catalog import load_policy, parameter_values
from testbed.studies.parameters import with_own_parameters
from tests.support.paths import EXAMPLES
from tests.support.processes import heliocell, heliocell_json

PATIENT = f"{EXAMPLES / 'patient.py'}:Patient"


class Varied(Policy):
    batch = Parameter(4, at_least=1, at_most=9)
    copy = Parameter("slow", choices=["slow", "fast"])  # The name is one of pydantic's too.
    share = Parameter(0.5)

    def __init__(self):
        self.twice = 2 * self.batch

    def agent(self, cells):
        raise NotImplementedError


def values(**given):
    return parameter_values(Varied, load_scenario("lab4", {"policy": given}))


def test_a_policy_has_its_parameters_as_it_is_made(monkeypatch):
    monkeypatch.setattr("heliocell.control.policies.catalog.policy_class", lambda scenario: Varied)
    made = load_policy(load_scenario("lab4", {"policy.batch": 7, "policy.share": 1}))[0]._policy
    assert (made.batch, made.twice, made.copy, made.share) == (7, 14, "slow", 1.0)


def test_a_given_policy_takes_the_scenario_s_values_and_is_left_as_it_was():
    given = Varied()
    assert load_policy(load_scenario("lab4", {"policy.batch": 7}), given)[0]._policy.batch == 7
    assert given.batch == 4


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"batch": 0}, "policy.batch: is 0. Use at least 1."),
        ({"batch": 2.5}, "policy.batch: is 2.5. Use a whole number"),
        ({"copy": "x"}, "policy.copy: is 'x'. Use 'slow' or 'fast'"),
        ({"share": float("nan")}, "policy.share: is nan. Use a finite number"),
        ({"bach": 3}, "policy.bach: unknown key. Did you mean 'batch'"),
    ],
)
def test_a_bad_value_is_refused_as_any_other_key_s_is(given, words):
    with pytest.raises(InputError, match=words):
        values(**given)


def test_a_built_in_policy_points_to_its_own_key():
    with pytest.raises(InputError, match=r"Write control\.tradeoff"):
        simulate(policy="maxweight", overrides={"policy.tradeoff": 2})


def test_parameters_can_be_given_as_a_policy_is_made():
    class Plain(Varied):
        __init__ = Policy.__init__

    assert Plain(batch=2).batch == 2
    with pytest.raises(InputError, match=r"Plain: policy\.batch: is 10"):
        Plain(batch=10)


def test_a_default_must_be_allowed():
    with pytest.raises(InputError, match="Use at most 1"):
        Parameter(2, at_most=1)


def test_a_file_s_parameters_go_with_its_own_policy(tmp_path):
    (file := tmp_path / "s.toml").write_text(f'control.policy = "{PATIENT}"\npolicy.patience = 1')
    assert load_scenario(file).policy == {"patience": 1}
    assert load_scenario(file, {"control.policy": "cell"}).policy is None


def test_in_a_study_each_policy_gets_only_its_own():
    def entrants(key):
        names = "cell", PATIENT
        return [load_scenario("lab4", {key: 1, "control.policy": name}) for name in names]

    assert [each.policy for each in with_own_parameters(entrants("policy.patience"))] == [
        {},
        {"patience": 1},
    ]
    with pytest.raises(InputError, match="Did you mean 'patience'"):
        with_own_parameters(entrants("policy.patient"))


def test_parameters_are_listed():
    (listed,) = heliocell_json("policies", PATIENT)["policies"][0]["parameters"]
    assert (listed["key"], listed["default"], listed["allowed"]) == (
        "policy.patience",
        6,
        "a number from 0",
    )
    assert "control.cycle_ms" in heliocell("policies").stdout


@pytest.mark.slow
def test_a_parameter_is_swept(tmp_path):
    flags = "--policy", PATIENT, "--slots", 300, "--out", tmp_path
    rows = heliocell_json("sweep", "--over", "policy.patience=0,20", *flags)["rows"]
    assert rows[0]["grid_share"] > rows[1]["grid_share"]
    assert (
        rows[1]["digest"]
        == simulate(policy=PATIENT, slots=300, overrides={"policy.patience": 20}).digest
    )
