"""The documents of a grant programme. They speak of cost, grant and the owner's share."""
