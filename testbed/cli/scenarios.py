from testbed.cli import options


def scenarios(as_json: options.Json = False) -> None:
    """List the built-in scenarios.

    With --json, each of `scenarios` has `name`, `stations`, `users` and `description`.
    """
    from heliocell.scenario.loading import built_in_names
    from testbed.starting.built_ins import summary_of
    from testbed.terminal import print_table

    summaries = [summary_of(name) for name in built_in_names()]
    if as_json:
        options.print_json({"scenarios": summaries})
        return
    rows = [[str(value) for value in summary.values()] for summary in summaries]
    print_table(["Name", "Stations", "Users", "What it is"], rows)
    print("\nRun one: heliocell simulate NAME. Copy one: heliocell new FILE --from NAME.")
