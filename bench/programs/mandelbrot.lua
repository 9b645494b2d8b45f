local function escape_time(cx, cy)
  local x, y, n = 0.0, 0.0, 0
  while n < 100 and x * x + y * y <= 4.0 do
    x, y = x * x - y * y + cx, 2.0 * x * y + cy
    n = n + 1
  end
  return n
end

local size = tonumber(arg[1])
local step, total = 2.5 / size, 0
for row = 0, size - 1 do
  for column = 0, size - 1 do
    total = total + escape_time(column * step - 2.0, row * step - 1.25)
  end
end
print(total)
