import random

import pytest
from brute_force import random_table

from ncsopt import Study


@pytest.fixture
def small():
    return Study(source=random_table(random.Random(2), 4, "monotone"), attack_cost=0.5, defense_cost=0.5)
