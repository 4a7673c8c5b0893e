"""What the tests of the Explore page share."""

from playwright.sync_api import expect


def with_recipe(app, recipe):
    """Bring a shared tab to the exact fit of this recipe, spelt as the page spells it."""
    app.type("Recipe", recipe)
    expect(app.recipe).to_have_text(recipe)
    app.wait_for("exact")
    return app


def with_model(app, label):
    """Choose a model other than the one on show, and wait for its fit."""
    with app.refitting():
        app.choose("Model", label)


def legend(app):
    return app.page.locator("[data-legend]")
