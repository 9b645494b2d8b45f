local function grow(depth)
  if depth == 0 then return {} end
  return { grow(depth - 1), grow(depth - 1) }
end

local function nodes(tree)
  if tree[1] then return 1 + nodes(tree[1]) + nodes(tree[2]) end
  return 1
end

local size = tonumber(arg[1])
local kept = grow(size)
for depth = 4, size - 1, 4 do
  local total = 0
  for _ = 1, 2 ^ (size - depth) do
    total = total + nodes(grow(depth))
  end
  print(total)
end
print(nodes(kept))
