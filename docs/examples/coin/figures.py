"""The running share of heads."""

from deepo.drawing.style import panels


def share(table):
    figure, axes = panels(2.0)
    axes.plot(table.heads.expanding().mean())
    axes.set(xlabel="throws", ylabel="share of heads")
    return figure
