local function safe(column, placed)
  local distance = 1
  while placed do
    local other = placed[1]
    if other == column or math.abs(other - column) == distance then return false end
    distance, placed = distance + 1, placed[2]
  end
  return true
end

local function solutions(size, row, placed)
  if row == size then return 1 end
  local count = 0
  for column = 0, size - 1 do
    if safe(column, placed) then
      count = count + solutions(size, row + 1, { column, placed })
    end
  end
  return count
end

print(solutions(tonumber(arg[1]), 0, nil))
