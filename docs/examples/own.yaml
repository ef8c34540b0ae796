methods:
  plants: [cart.json]
  outside:
    value iteration: value_iteration:solve
