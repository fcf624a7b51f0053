from cipsim.cli import options


def run(
    scenario: options.ScenarioFile = None,
    mechanism: options.MechanismName = None,
    seed: options.Seed = 0,
    settings: options.Settings = None,
    roster: options.RosterFile = None,
    plugins: options.Plugins = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Negotiate once, beside equal allocation and a ranked list.

    Example: cipsim run dams.toml --set budget=150000 --out dams
    """
    loaded = options.open_scenario(scenario, settings, roster, plugins)
    options.check_out(out, "run")

    from cipsim.negotiation import model

    result = model.run(loaded, mechanism, seed)
    options.deliver(result, out, as_json)
