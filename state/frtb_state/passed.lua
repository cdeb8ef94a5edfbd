#!lua flags=no-writes
-- Whether the shard has come by way of a given commit: 1, 0, or nil if that is too long ago to tell.
local head, changes = unpack(KEYS)
local commits, mark = tonumber(ARGV[1]), ARGV[2]

local now = redis.call('HMGET', head, 'commits', 'mark')
local later = tonumber(now[1] or '0') - commits
if later < 0 then return 0 end
if later == 0 then return (now[2] or '0') == mark and 1 or 0 end

local id = string.format('%d-0', commits + 1)
local entry = redis.call('XRANGE', changes, id, id)[1]
if not entry then return false end
for at = 1, #entry[2], 2 do
  if entry[2][at] == 'follows' then return entry[2][at + 1] == mark and 1 or 0 end
end
return false
