"""The kinds of model, and `System`: a model made ready for the search, with the rules of its kind."""
