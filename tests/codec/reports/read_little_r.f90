! Reads little_r from standard input by its published formats, and prints what it found, one item a line.
program read_little_r
  implicit none
  character(len=*), parameter :: header_format = '(2f20.5, 4a40, f20.5, 5i10, 3l10, 2i10, a20, 13(f13.5, i7))'
  character(len=40) :: id, name, platform, source
  character(len=20) :: date
  real(8) :: latitude, longitude, elevation, ground(13), level(10)
  integer :: counts(5), seconds, day, quality(13), last(3), status, i
  logical :: is_sounding, is_bogus, is_discarded

  do
    read (*, header_format, iostat=status) latitude, longitude, id, name, platform, source, elevation, counts, &
      is_sounding, is_bogus, is_discarded, seconds, day, date, (ground(i), quality(i), i=1, 13)
    if (status < 0) exit
    if (status > 0 .or. is_bogus .or. is_discarded) error stop 'bad header'
    print '(7a, l1, *(a, f0.5))', 'report|', trim(id), '|', trim(platform), '|', date(7:20), '|', is_sounding, &
      '|', latitude, '|', longitude, '|', elevation, ('|', ground(i), i=1, 13)
    do
      read (*, '(10(f13.5, i7))') (level(i), quality(i), i=1, 10)
      if (level(1) == -777777 .and. level(2) == -777777) exit
      print '(a, *(a, f0.5))', 'level', ('|', level(i), i=1, 10)
      counts(1) = counts(1) - 1
    end do
    read (*, '(3i7)') last
    if (counts(1) /= 0) error stop 'the header does not count the levels'
  end do
end program
