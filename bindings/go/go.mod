module flowtally

go 1.19
