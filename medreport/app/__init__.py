"""The planner in the browser. It holds no statistics, and reads its form from the declared keys."""
