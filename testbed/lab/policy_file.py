"""Hands a policy object to the daemons, even one whose class exists only in a notebook."""

import sys
from pathlib import Path

import cloudpickle

from heliocell.control.policies.base import Policy
from heliocell.control.policies.catalog import POLICIES
from heliocell.control.policies.parameters import parameters_of
from heliocell.control.policies.user_code import describe_failure, is_ours
from heliocell.support.errors import InputError

# It names the pickle in quotes, so a recording copies both.
_LOADER = '''"""A policy that was given to heliocell.launch. It needs the same version of Python."""

import pickle
from pathlib import Path

_given = pickle.loads(Path(__file__).with_name("policy.pickle").read_bytes())


class {name}(type(_given)):
    def __init__(self):
        self.__dict__ = vars(_given) | vars(self)
'''


def keys_for_daemons(policy: Policy, folder: Path) -> dict[str, object]:
    """The scenario keys that stand for it. Any files that they name are written in `folder`."""
    kind = type(policy)
    for name, built_in in POLICIES.items():
        if kind is built_in and not vars(policy):
            return {"control.policy": name}
    # The daemons could not import a script without running it, nor a test's module at all.
    module = None if is_ours(kind) else sys.modules.get(kind.__module__)
    if module:
        cloudpickle.register_pickle_by_value(module)
    try:
        (folder / "policy.pickle").write_bytes(cloudpickle.dumps(policy))
    except Exception as error:  # Whatever the user's objects raise is their input.
        raise InputError(
            f"policy {kind.__name__}: cannot be sent to the daemons ({describe_failure(error)}). "
            'Save it in a file, and give policy="FILE.py:Class".'
        ) from error
    finally:
        if module:
            cloudpickle.unregister_pickle_by_value(module)
    (folder / "policy.py").write_text(_LOADER.format(name=kind.__name__), encoding="utf-8")
    given = {
        f"policy.{name}": vars(policy)[name] for name in parameters_of(kind).keys() & vars(policy)
    }
    return given | {
        "control.policy": f"policy.py:{kind.__name__}",
        "control.policy_folder": str(folder),
    }
