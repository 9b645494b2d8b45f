local function sum(items, total)
  while items do
    total, items = total + items[1], items[2]
  end
  return total
end

local room, batch, total = 100, nil, 0
for step = tonumber(arg[1]), 1, -1 do
  if room == 0 then room, batch, total = 100, nil, sum(batch, total) end
  room, batch = room - 1, { step, batch }
end
print(string.format("%d", sum(batch, total)))
