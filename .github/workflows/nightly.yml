# Keeps the history on the branch nightly-history, and publishes the site with GitHub Pages.
name: Nightly

on:
  schedule:
    - cron: '17 3 * * *'
  workflow_dispatch:
    inputs:
      accept:
        description: Make this run the new baseline
        type: boolean
        default: false

concurrency: nightly

jobs:
  night:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    permissions:
      contents: write
    outputs:
      site: ${{ steps.site.outcome }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
          cache: npm
      - run: npm ci

      - name: Fetch the history
        run: |
          branch=$(git ls-remote --heads origin nightly-history)
          if [ -n "$branch" ]; then
            git fetch --depth=1 origin nightly-history
            git worktree add --detach out/history FETCH_HEAD
          else
            git worktree add --detach out/history
            git -C out/history switch --orphan nightly-history
          fi

      - name: Run the night
        run: npm run polymap -- nightly --history out/history --out out/site ${{ inputs.accept && '--accept' || '' }}

      # A regression fails the step above, and its night is the one most worth keeping and showing.
      - name: Keep the history
        if: ${{ !cancelled() && hashFiles('out/history/nights/*.json') != '' }}
        working-directory: out/history
        run: |
          git add --all
          git -c user.name=polymap -c user.email=polymap@users.noreply.github.com commit --message "Night of $(date -u +%F)"
          git push origin HEAD:refs/heads/nightly-history

      - name: Show the summary
        if: ${{ !cancelled() && hashFiles('out/site/summary.md') != '' }}
        run: cat out/site/summary.md >> "$GITHUB_STEP_SUMMARY"

      - id: site
        if: ${{ !cancelled() && hashFiles('out/site/index.html') != '' }}
        uses: actions/upload-pages-artifact@v3
        with:
          path: out/site

  publish:
    needs: night
    if: ${{ !cancelled() && needs.night.outputs.site == 'success' }}
    runs-on: ubuntu-24.04
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.pages.outputs.page_url }}
    steps:
      - id: pages
        uses: actions/deploy-pages@v4
