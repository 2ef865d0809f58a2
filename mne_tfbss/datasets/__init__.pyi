from . import adfecgdb as adfecgdb
from . import challenge2013 as challenge2013
from . import corpus as corpus
from . import daisy as daisy
from . import eeglab as eeglab
from . import eegmmidb as eegmmidb
from . import newborn_seizure as newborn_seizure
