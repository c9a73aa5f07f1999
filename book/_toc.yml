# A name is a notebook in notebooks/, a page in this folder, or a page in docs/.
format: jb-book
root: introduction
parts:
  - caption: The equivalence
    numbered: 1
    chapters:
      - file: digits
      - file: theory
      - file: simulation
      - file: playground
      - file: neighbours
      - file: deep
  - caption: The paper, recomputed
    numbered: 1
    chapters:
      - file: paper
      - file: matches
      - file: rank
      - file: scorecard
  - caption: Beyond the paper
    numbered: 1
    chapters:
      - file: optimiser
      - file: counts
      - file: truth
      - file: extraction
      - file: cancers
      - file: conclusions
  - caption: Your own cohort
    numbered: 1
    chapters:
      - file: start
      - file: cohort
      - file: cosmic
      - file: explorer
  - caption: Appendix
    numbered: 1
    chapters:
      - file: cone
      - file: constraints
      - file: twins
  - caption: For readers and teachers
    chapters:
      - file: notation
      - file: teaching
      - file: bibliography
  - caption: Manual
    chapters:
      - file: docs/install
      - file: docs/your-data
      - file: docs/formats
      - file: docs/commands
      - file: docs/library
      - file: docs/methods
      - file: docs/performance
      - file: docs/publishing
      - file: docs/architecture
