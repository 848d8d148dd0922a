"""The descriptions of parameters that several calls share."""

COMMON = {
    # The records
    "time": "The column of ages. Like the other columns, it is found from its header unless it is named.",
    "failed": "The column in which 1 or a word marks a failure; True if every row is one, False if none is.",
    "censored": "The column in which 1 marks a run-out (a suspension).",
    "status": "The column of status words or codes.",
    "failure_codes": "The values of `status` that mean failure. All others are then run-outs.",
    "lower": "For inspections: the column of the last ages at which units were sound.",
    "upper": "The column of the ages by which they had failed; blank for a run-out.",
    "count": "The column of units in each row (a frequency), or False if each row is one.",
    "entry": "The column of ages at which observation began, or False if all were seen from new.",
    "start": "For dated records: the column of dates of entry into service.",
    "end": "The column of dates of failure or removal.",
    "as_of": "The date of the data, for units with no end date; or a column of such dates.",
    "by": "The columns whose groups are analysed apart.",
    "time_unit": 'The unit of the ages, such as "hours" or "days". Dates and timedeltas are converted to it.',
    # The model
    "dist": (
        'A family: "weibull", "lognormal", "exponential", "loglogistic", "normal", "logistic", "gumbel", '
        '"frechet", "rayleigh", "gamma" or "weibull3". Or a mixture, as in "weibull+weibull", or competing '
        'causes, as in "weibull*weibull".'
    ),
    "method": "Maximum likelihood, or rank regression on X or on Y, whose bounds are always simulated.",
    "fixed": 'Parameters that are known. `{"shape": 2}` is a known Weibull β, as in Weibayes.',
    "prior": (
        'Knowledge from outside, as in `{"shape": (1.5, 3)}`: a central 95% range or a frozen scipy law, for '
        'any term or for a B-life such as "b10". Estimates are then posterior medians.'
    ),
    "pool": 'With `by`: "shape" for one shape in all groups, or "partial" for related scales as well.',
    "formula": 'The covariates on which life depends, as in "log(load) + supplier".',
    "stress": (
        'Each stress and its law, as in `{"celsius": "arrhenius"}`. The laws are "arrhenius", "eyring", '
        '"inverse_power" and "exponential".'
    ),
    "temperature_unit": '"celsius", "kelvin" or "fahrenheit", if the header does not say.',
    "use": 'The conditions of use: a value or a list for each covariate, as in `{"celsius": 55}`.',
    "mode": "The column of labelled failure modes.",
    "components": (
        'The family of each part, as in `["weibull", "weibull"]`. "never" is a part that never fails.'
    ),
    # The question
    "percent": "The percentage failed: 10 asks for B10.",
    "at": "The ages at which to answer.",
    "given": "The age that a unit has already reached.",
    "exposure": "For totals: the column of each row's whole time in operation.",
    "failures": "For totals: the column of each row's failures.",
    "fdr": "The false discovery rate: the share of the marked groups that may, on average, be no worse.",
    # The bounds
    "confidence": "The level of the bounds, as a share.",
    "sides": "Which bounds to give.",
    "bounds": (
        'How they are found: "lr" is the likelihood ratio, and "wald" the Fisher matrix. "auto" is the '
        "cheapest "
        "method that holds its level, and the one to choose with few failures. None gives no bounds."
    ),
    "simulations": "The number of simulated samples, where any are needed.",
    "seed": "Of the simulation. The same seed gives the same answer.",
    "inspections": "The ages of the inspections, if all units had one schedule. It is otherwise inferred.",
    # Forecasts
    "horizon": "The further running time; for dated or Nevada records, also a date or a period.",
    "warranty": (
        'The age past which failures do not count, or two limits, as in `{"age": 36, "usage": 60000}`. By '
        "default that of a Nevada chart; False for none."
    ),
    "shipments": 'New units for each group, by date, period or time from now, as in `{"2025-03": 500}`.',
    "unit_cost": "The cost of a failure.",
    "per_period": (
        "Give each period's own count. A list of horizons has their ends; one horizon is cut into steps of "
        "1, or for dated records into calendar months."
    ),
    "total": "Add the sum over all the rows of each period.",
    "breakdown": "The columns by which to part the forecast, though not the fit.",
    "usage": (
        "The hours or km that a unit runs in a unit of calendar time: a number, or a column. The horizon is "
        "then calendar time."
    ),
    "cutoffs": (
        "The dates or periods at which a backtest cuts the records. By default, one to three horizons ago."
    ),
    # Output
    "ax": "The matplotlib Axes to draw on. By default, a new one.",
    "title": "A title of your own.",
    "source": "Where the data came from, for the head of a report. By default, the file that `read` opened.",
}

OF_A_FIT = {
    "confidence": "The level of the bounds, as a share. By default, the fit's own.",
    "sides": "Which bounds to give. By default, as for the fit.",
    "bounds": "How they are found. By default, as for the fit.",
    "seed": "Of the simulation. By default, the fit's own.",
    "group": "A value of the `by` column; with several such columns, a tuple or a mapping.",
    "mode": "The label of a failure mode, which is then taken to act alone.",
    "time": "The column of the units' ages. Like the other columns, it is by default as in the fit's frame.",
    "by": "The columns of the units' groups.",
}

REPAIRS = {
    "unit": "The column of the units' names; False if all the rows are of one unit.",
    "time": "The column of a unit's age at each row, or of the date.",
    "events": (
        "The column of its repairs then. A row with none closes its history. True is a repair in every row."
    ),
    "cost": "The column of each row's cost, to add up in place of the repairs.",
    "entry": "The age or date at which each unit's watch began: a column, or one for all.",
    "start": "The date on which each unit was new: a column, or one for all.",
    "end": "The column of ages or dates at which each unit's watch ended.",
    "as_of": "The age or date at which every unit's watch ended.",
    "gaps": "That the times are those between repairs, and not ages.",
    "lower": "With `upper`, the columns of a period within which each row counts the repairs.",
    "upper": "The column of the end of that period.",
    "bounds": "By the likelihood ratio, by the Fisher matrix, or none.",
}

READINGS = {
    "unit": "The column of each reading's unit; False if each row is another unit, as in a destructive test.",
    "time": "The column of each reading's age or date.",
    "value": (
        "The column of the readings. For a wide table, a list of the columns of the units or of the ages."
    ),
    "path": '"linear", "power", "exponential", "saturating", "logarithmic", "settling", or "auto".',
    "rates": (
        'The law of the rate between units: "normal" or "lognormal". With an "auto" path, forecasts weigh '
        "both."
    ),
    "process": (
        '"wiener" or "gamma" if each unit wanders about its path, else "none". With an "auto" path, '
        "forecasts "
        "weigh all three."
    ),
    "limit": (
        'Where a unit fails: a value, a change from its first reading such as "+25%", or a pair (low, high).'
    ),
    "start": "For dated readings, when ageing began: a date, or a column.",
    "simulations": "The number of simulated populations behind the bounds.",
}

SHOWING = {
    "percent": (
        'The B-life that "probability", "modes" and "accelerated" mark, by default 10, or None for no mark. '
        'For "stress", the lines to draw, by default 10 and 50.'
    ),
    "bounds": 'Of the band and the mark: by default "auto". None draws none.',
    "against": 'For "residuals": a column, or "fitted" for the fitted life. By default they go on paper.',
    "top": 'For "ranking": how many groups to show, by default 25.',
    "fitted": 'For "mcf": also draw the fitted power law.',
    "at": 'For "mcf": the ages to draw.',
    "unit": "For repairs and readings: the column of the units' names.",
    **{
        name: f"For repairs: {REPAIRS[name][0].lower()}{REPAIRS[name][1:]}"
        for name in ("events", "cost", "gaps")
    },
    **{name: f"For degradation. {READINGS[name]}" for name in ("value", "path", "rates", "process", "limit")},
    "drift_path": f"For degradation, the form of the path: {READINGS['path']}",
    "in_service": 'For a Nevada chart as it stands: "start" or "spread", as for `from_nevada`.',
}

MODELS = {
    "scale": "The scale, in the unit of the ages. For a Weibull it is η, the age by which 63.2% have failed.",
    "shape": "The shape. For a Weibull it is β: the hazard rises with age if it is above 1.",
    "rate": "Failures in a unit of time: 1 over the mean life.",
    "location": "The centre, in the unit of the ages.",
    "t": "One age, or an array of them.",
    "limit": "The value at which a unit has failed.",
    "exponent": "The power of age in the drift.",
    "sudden_rate": "The constant rate of failures that have nothing to do with the drift.",
    "frequency": "The pulses in a unit of time.",
    "load_low": "The least load of a pulse.",
    "load_high": "The greatest load of a pulse.",
}

PLANS = {
    "reliability": "The target: the share of units that last one life.",
    "confidence": "The level at which the target is shown, as a share.",
    "units": "The units on test.",
    "failures": "The most failures with which the test is passed.",
    "life": "The length of the life that the target is for.",
    "duration": "The time for which each unit is tested.",
    "test_lives": "The same as a number of lives; by default 1.",
    "shape": "The known Weibull shape β, which a test of another length than one life needs.",
    "log10_sd": "Or the known standard deviation of log10 life, for a lognormal life.",
    "cv": "Or the known coefficient of variation, for a normal life.",
    "acceleration": "How many times faster the test ages a unit than service does.",
    "good": "The quality that should pass: a reliability, an MTBF or a mean repair time, as the plan has it.",
    "bad": "The quality that should not pass.",
    "producer_risk": "The most chance of rejecting a good design (α).",
    "consumer_risk": "The most chance of accepting a bad design (β).",
    "allowed_failures": "The most failures with which the test can be accepted.",
    "test_celsius": "The temperature on test.",
    "use_celsius": "The temperature in service.",
    "plan": "One row of a planning call's result.",
    "least_failures": "`too_few_probability` is the chance of fewer failures than this.",
    "simulations": "The number of tests that are simulated and fitted.",
}

SYSTEMS = {
    "system": "Any block or system.",
    "blocks": "Life models, fits, systems or plain reliabilities: a list, or a mapping by name.",
    "common_cause": (
        "The beta factor: the share of a block's hazard from causes that fail all the blocks at once."
    ),
    "model": "The life of one part.",
    "t": "One time, or several.",
    "required": "The units that must work.",
    "repair_rate": "The repairs that one crew ends in a unit of time: 1 over the mean time to repair.",
    "crews": "How many units can be under repair at once.",
}
