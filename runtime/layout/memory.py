"""The address space. Every place is fixed, so that nothing needs reserving and a test for a space is one bit.

0x00400000  the executable          0x40000000  global cells
0x00410000  State, then builtins    0x4c000000  a unit for each granule of code
0x00420000  the unpacker's memory   0x50000000  compiled code
0x01000000  the embedded segment    2^40        nursery;  2^41, 2^42  the old space and its other half
2^39        a snapshot's records
"""

IMAGE = 0x400000
STATE = 0x410000
BUILTINS = STATE + 0x800
UNPACKER = 0x420000

# A space that grows is known by its lowest set bit.
CELLS = 0x40000000
UNITS = 0x4C000000
CODE = 0x50000000
SNAPSHOT = 1 << 39
NURSERY_BIT = 40
LOWEST_SPACE_BIT = 26
SPACE_BITS = NURSERY_BIT + 3 - LOWEST_SPACE_BIT

PAGE = 4096
CHUNK_BITS = 16  # spaces grow and shrink by 64 KB
GRANULE_BITS = 6  # code is handed out by the cache line

LARGEST_OBJECT = 1 << 31
LARGEST_STACK = 128 << 20
STACK_SLACK = 640  # what may be pushed between two checks of the limit
