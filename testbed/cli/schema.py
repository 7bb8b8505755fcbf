def schema() -> None:
    """Print the JSON Schema of scenarios, for an editor's completion."""
    from testbed.starting.json_schema import schema_text

    print(schema_text(), end="")
