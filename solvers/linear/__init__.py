"""Linear and mixed-integer programs as arrays, and the engines that solve them again and again."""
