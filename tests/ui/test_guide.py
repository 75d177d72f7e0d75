import re

from tests.support.people import client_as, make_user
from tests.support.sample import sample_lender
from ui import guide


def test_every_help_link_and_every_link_between_chapters_reaches_its_heading():
    chapters = {name: guide.chapter(name).html for name in guide.names()}
    links = [part.partition("#")[::2] for part in guide.EXPLAINS]
    links += [link for name in guide.CONTENTS for link in re.findall(r'"/guide/([\w-]+)/#([^"]+)"', chapters[name])]
    assert len(links) > len(guide.EXPLAINS)
    assert [(name, anchor) for name, anchor in links if anchor and f'id="{anchor}"' not in chapters[name]] == []


def test_a_page_links_to_its_part_of_the_guide_whose_pictures_are_served(db):
    client = client_as(make_user("dev", "board", sample_lender()))
    assert 'href="/guide/reports/"' in client.get("/reports/").text
    pictures = re.findall(r'src="(/guide/[^"]+)"', client.get("/guide/using/").text)
    assert pictures
    assert all(client.get(each).getvalue().startswith(b"\x89PNG") for each in pictures)
    assert client.get("/guide/nothing/").status_code == client.get("/guide/images/using.md").status_code == 404
