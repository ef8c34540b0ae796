extension: true
findings:
  - The coin showed heads in {{ tables.coin.heads[0] }} of {{ tables.coin.throws[0] }} throws.
summaries:
  coin: {function: count}
figures:
  coin: {function: share, caption: "With a chance of {{ config.coin.chance }}."}
