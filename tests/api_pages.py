IMPORTS = """\
import numpy as np
import attitude
from attitude import *
from attitude.formats import *"""
