from cipsim.cli import options


def run(
    scenario: options.ScenarioFile = None,
    mechanism: options.MechanismName = "contract",
    seed: options.Seed = 0,
    settings: options.Settings = None,
    roster: options.RosterFile = None,
    plugins: options.Plugins = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Negotiate once, and compare with equal allocation.

    Example: cipsim run dams.toml --set budget=150000 --out dams
    """
    loaded = options.open_scenario(scenario, settings, roster, plugins)
    options.check_out(out, "run")

    from cipsim.negotiation import model
    from cipsim.views.text.run import show_run

    result = model.run(loaded, mechanism, seed)
    result.equal  # noqa: B018  # plug-ins run now, not while the answer is printed
    options.deliver(result, show_run, out, as_json)
