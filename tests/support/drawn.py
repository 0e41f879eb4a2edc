"""Reading what a picture shows."""


def legend(artist):
    """The entries in the legend of the axes that hold `artist`."""
    return [text.get_text() for text in artist.axes.get_legend().get_texts()]
