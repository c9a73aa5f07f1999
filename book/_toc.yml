# A name is a notebook in notebooks/, a page in this folder, or a page in docs/.
format: jb-book
root: introduction
parts:
  - caption: The equivalence
    numbered: 1
    chapters:
      - file: digits
      - file: theory
      - file: descent
      - file: simulation
      - file: playground
      - file: neighbours
      - file: deep
  - caption: On real genomes
    numbered: 1
    chapters:
      - file: paper
      - file: matches
      - file: rank
      - file: optimiser
      - file: counts
      - file: truth
      - file: conclusions
  - caption: Signatures in practice
    numbered: 1
    chapters:
      - file: extraction
      - file: cancers
  - caption: Your own data
    numbered: 1
    chapters:
      - file: start
      - file: cohort
      - file: cosmic
      - file: explorer
  - caption: Appendices
    numbered: 1
    chapters:
      - file: scorecard
      - file: cone
      - file: constraints
      - file: twins
  - caption: For readers and teachers
    chapters:
      - file: notation
      - file: teaching
      - file: problems
      - file: problems-solutions
      - file: projects
      - file: projects-solutions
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
