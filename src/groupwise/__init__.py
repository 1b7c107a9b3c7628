from groupwise.errors import GroupwiseError
