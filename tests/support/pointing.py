"""The dashboard's buttons and fields, and the marks of its drawings, many of which share a path."""

import json
import re

PHONE = {"width": 360, "height": 740}


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def field(page, path):
    return page.locator(f'[name="{path}"]')


def draft(page):
    """The spec that the form would submit."""
    return json.loads(page.locator("#json").input_value())


def choose_file(page, name, content):
    file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
    page.get_by_label("Data file").set_input_files(file)


def fits_a_phone(page):
    return page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


def marks(page, selector):
    """How many separate marks a path holds."""
    return page.locator(f".chart {selector}").get_attribute("d").count("M")


def place_of(page, selector, number=0):
    """Where one mark of a path begins, in the window."""
    path = page.locator(f"{selector}:not(.legend *)").first
    path.evaluate("path => path.ownerSVGElement.scrollIntoView({ block: 'center' })")
    x, y = re.findall(r"M([-.\de]+) ([-.\de]+)", path.get_attribute("d"))[number]
    script = """(path, [x, y]) => {
        const found = new DOMPoint(x, y).matrixTransform(path.getScreenCTM());
        return [found.x, found.y];
    }"""
    return path.evaluate(script, [float(x), float(y)])


def point_at(page, selector, number=0, *, click=False):
    (page.mouse.click if click else page.mouse.move)(*place_of(page, selector, number))
