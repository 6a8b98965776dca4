format: jb-book
root: chapters/index
parts:
  - chapters:
      - file: chapters/01-introduction/1-introduction
  - caption: "Part 1: Non-linear optimisation / 2 Convex functions"
    chapters:
      - file: chapters/02-convexity/2-0-convex-functions
      - file: chapters/02-convexity/2-1-one-variable
      - file: chapters/02-convexity/2-2-n-variables
  - caption: "Part 1: Non-linear optimisation / 3 Unconstrained optimisation"
    chapters:
      - file: chapters/03-unconstrained/3-1-convergence
      - file: chapters/03-unconstrained/3-2-optimality-conditions
      - file: chapters/03-unconstrained/3-3-descent-methods
      - file: chapters/03-unconstrained/3-4-gradient-descent
      - file: chapters/03-unconstrained/3-5-line-search
      - file: chapters/03-unconstrained/3-6-newton
      - file: chapters/03-unconstrained/3-7-gauss-newton
      - file: chapters/03-unconstrained/3-8-conjugate-directions
      - file: chapters/03-unconstrained/3-9-quasi-newton
      - file: chapters/03-unconstrained/3-10-subgradient-method
      - file: chapters/exams/exam-1
  - caption: "Part 2: Learning / 4 Neural networks"
    chapters:
      - file: chapters/04-learning/4-1-intuition
      - file: chapters/04-learning/4-2-architecture
      - file: chapters/04-learning/4-3-1-differentiation
      - file: chapters/04-learning/4-3-2-stochastic-descent
      - file: chapters/04-learning/4-3-3-adaptive-descent
      - file: chapters/04-learning/4-4-reading-digits
      - file: chapters/exams/exam-2
  - caption: "Part 3: Going further / 5 Rates of convergence"
    chapters:
      - file: chapters/05-rates/5-1-fixed-steps
      - file: chapters/05-rates/5-2-conditioning
      - file: chapters/05-rates/5-3-acceleration
      - file: chapters/05-rates/5-4-least-squares
      - file: chapters/05-rates/5-5-mirror-descent
  - caption: "Part 3: Going further / 6 Newton in practice"
    chapters:
      - file: chapters/06-newton-in-practice/6-1-roots
      - file: chapters/06-newton-in-practice/6-2-newton-for-systems
      - file: chapters/06-newton-in-practice/6-3-making-newton-safe
      - file: chapters/06-newton-in-practice/6-4-why-bfgs-is-fast
      - file: chapters/06-newton-in-practice/6-5-boundary-value-problems
      - file: chapters/06-newton-in-practice/6-6-without-derivatives
  - caption: "Part 3: Going further / 7 Constraints"
    chapters:
      - file: chapters/07-constraints/7-1-projection
      - file: chapters/07-constraints/7-2-penalties
      - file: chapters/07-constraints/7-3-kkt-and-duality
      - file: chapters/07-constraints/7-4-uzawa
      - file: chapters/07-constraints/7-5-two-applications
  - caption: "Part 3: Going further / 8 Learning theory"
    chapters:
      - file: chapters/08-learning-theory/8-1-why-sgd-converges
      - file: chapters/08-learning-theory/8-2-the-perceptron-learns
      - file: chapters/08-learning-theory/8-3-universal-approximation
      - file: chapters/exams/exam-3
  - caption: "Part 4: Optimisation at work in learning / 9 Models and training"
    chapters:
      - file: chapters/09-optimisation-at-work/9-1-logistic-regression
      - file: chapters/09-optimisation-at-work/9-2-sparsity
      - file: chapters/09-optimisation-at-work/9-3-support-vector-machines
      - file: chapters/09-optimisation-at-work/9-4-training-deep-networks
      - file: chapters/exams/exam-4
  - caption: "Appendices"
    chapters:
      - file: chapters/appendices/a-real-vector-spaces
      - file: chapters/appendices/b-convex-sets
      - file: chapters/appendices/c-numpy-and-contours
  - caption: "Reference"
    chapters:
      - file: chapters/reference/which-method
      - file: chapters/reference/homework
      - file: chapters/reference/gallery
      - file: chapters/reference/package
      - file: chapters/reference/corrections
      - file: chapters/reference/notation
      - file: chapters/reference/index-of-terms
      - file: chapters/reference/bibliography
