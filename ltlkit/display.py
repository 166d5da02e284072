"""The hook by which results show themselves in Jupyter."""


class Displayed:
    def _repr_html_(self) -> str:
        # The one import that goes up the layers; it happens only when a notebook asks.
        from ltlkit.report.notebook import as_html

        return as_html(self)
