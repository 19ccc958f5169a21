# One harnessed bee's trial, published when it ends. Times are seconds since its start, and NaN is unknown.

int8 UNKNOWN=-1
int8 NO=0
int8 YES=1

std_msgs/Header header     # of its first image
uint32 trial               # counts from 1
float64 length
bool has_head              # a trial without one was skipped
float64[] stimulus_on      # an entry for each time that the LED was lit
float64[] stimulus_off
float64[] extension_start  # an entry for each extension of the proboscis
float64[] extension_end
int8 responded             # whether an extension began with the first stimulus
float64 latency            # from the start of that stimulus
float64 duration
