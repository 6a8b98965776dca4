"""nbgrader's settings for every account on the hub."""

c = get_config()  # noqa: F821

c.Exchange.root = "/srv/nolcourse/exchange"
