Route #1: 2 1 5 4
Route #2: 3 7 6
Route #3: 10 9 8
Cost 132.593890436
# demo: 10 customers, at most 3 trucks of capacity 70, least CO2
# Units: 1 demand unit = 100 kg, 1 distance unit = 1 km; 6.25 L/100 km empty + 0.5 per 100 kg; 2.2 kg CO2/L
