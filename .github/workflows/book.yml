# Tests every change on the oldest and the newest Python, and publishes the site from main.
# docs/publishing.md says how to choose where it goes. Until you do, nothing is published.
name: book

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.x"] # 3.x is the newest release
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: ${{ matrix.python }}
          check-latest: true
          cache: pip
      - run: .ci/run
      - run: make test-pages

  # To a second, public repository, which gets the site and nothing else.
  publish:
    if: github.event_name == 'push' && vars.SITE_REPOSITORY
    needs: test
    runs-on: ubuntu-latest
    timeout-minutes: 30
    concurrency: site
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
          cache: pip
      - run: make site
      - run: .ci/publish "https://x-access-token:$SITE_TOKEN@github.com/$SITE_REPOSITORY.git"
        env:
          SITE_REPOSITORY: ${{ vars.SITE_REPOSITORY }}
          SITE_TOKEN: ${{ secrets.SITE_TOKEN }}

  # To this repository's own Pages, if they are switched on.
  pages:
    if: github.event_name == 'push' && !vars.SITE_REPOSITORY && github.event.repository.has_pages
    needs: test
    runs-on: ubuntu-latest
    timeout-minutes: 30
    concurrency: site
    permissions:
      contents: read
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
          cache: pip
      - run: make site
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html
      - id: deployment
        uses: actions/deploy-pages@v5
